"""A base station's slot loop on a synthetic cell: queues, lost blocks, a user who joins, and a restart."""

import json

import numpy as np

import sicsched as sic

SLOTS, FRAMES, ARRIVALS, BLOCK_ERRORS = 4, 2000, 1.5, 0.1

rng = np.random.default_rng(0)
scheduler = sic.Scheduler(noise=1, slots=SLOTS, max_per_slot=2, residual=0.02, rate_table="nr-mcs")
mean_snr = {"camera": 300.0, "gate": 30.0, "pump": 3.0}
queues = dict.fromkeys(mean_snr, 0.0)

for frame in range(FRAMES):
    if frame == 500:  # A new name is all that joining takes.
        mean_snr["drone"], queues["drone"] = 100.0, 0.0
    if frame == 1000:  # The state survives a restart.
        scheduler = sic.Scheduler.from_dict(json.loads(json.dumps(scheduler.to_dict())))

    names = list(mean_snr)
    powers = np.array([rng.exponential(mean_snr[name], SLOTS) for name in names])
    backlog = np.array([queues[name] + ARRIVALS for name in names])

    grants = scheduler.step(powers, backlog=backlog, names=names)  # grants.slots says who sends when.

    delivered = grants.rates * (rng.random(len(names)) > BLOCK_ERRORS)
    scheduler.report(delivered)
    queues = dict(zip(names, backlog - delivered, strict=True))

for name, average in zip(scheduler.names, scheduler.averages, strict=True):
    print(f"{name:6}  delivers {average:.1f} a frame, {queues[name]:.1f} queued")

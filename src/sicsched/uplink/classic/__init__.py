"""Methods for the classic frame: perfect cancellation, Shannon rates, one flat channel, a slot each."""

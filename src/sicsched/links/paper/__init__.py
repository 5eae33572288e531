"""The integer programmes of Capone, Chen, Gualandi and Yuan, on HiGHS."""

"""CP-SAT, which takes only integers and cannot share a process with CBC or HiGHS."""

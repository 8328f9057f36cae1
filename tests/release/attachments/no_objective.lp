Minimize
Subject To
 R0: x[2] + x[1] >= 1
 R1: x[0] + x[2] >= 1
Bounds
Binaries
 x[0] x[1] x[2]
End

Minimize
x0 + x1 + x2 + x3 + x4 + x5 + x6 + x7 + x8 + x9 + x10 + x11 + x12 + x13 + x14 + x15 + x16 + x17 + x18 + x19 + x20 + x21 + x22 + x23 + x24 + x25 + x26
Subject To
86 x0 + 67 x1 + 56 x2 + 34 x3 + 37 x4 + 13 x5 + 16 x6 + 11 x7 + 25 x8 + 83 x9 + 68 x10 + 92 x11 + 55 x12 + 64 x13 + 97 x14 + 75 x15 + 66 x16 + 58 x17 + 60 x18 + 94 x19 + 34 x20 + 83 x21 + 70 x22 + 10 x23 + 45 x24 + 87 x25 + 59 x26 >= 772
Binary
x0 x1 x2 x3 x4 x5 x6 x7 x8 x9 x10 x11 x12 x13 x14 x15 x16 x17 x18 x19 x20 x21 x22 x23 x24 x25 x26
End

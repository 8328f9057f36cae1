"""Files: safe reading and writing, and the formats that the core brings."""

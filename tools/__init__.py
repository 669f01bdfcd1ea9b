"""The programs that write parts of the manual."""

# Some traps are beyond the product. test_traps.py runs those files, and allows exactly those claims to be open.
collect_ignore_glob = ["traps-*.audit"]

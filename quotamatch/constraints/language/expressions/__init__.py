"""What expressions stand for. Read `sets`, `linear_expressions`, `values`, `builtins` and `where`."""

"""What expressions stand for. Read `sets`, `linear_expressions`, `values`, `scope`, `builtins` and `where`."""

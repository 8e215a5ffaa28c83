"""The experiments of four papers, at their own sizes. See docs/explanation/papers.md."""

"""The papers' studies, repeated with our models. `make papers` writes their tables into docs/papers.md."""

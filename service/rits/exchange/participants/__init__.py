"""What the columns of a table about participants mean, for `import`, `analyze` and `past`."""

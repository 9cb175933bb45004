"""Everything that imports SModelS."""

"""Which regions share no collisions: the shipped table, its evidence, and users' matrices."""

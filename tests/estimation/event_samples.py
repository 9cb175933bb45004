"""Toy events, the ways that tools write them, and their ρ by plain NumPy."""

import numpy as np

NAMES = ["cms_sus_19_006-SR1", "cms_sus_19_006-SR2", "cms_sus_16_033-SR1", "cms_sus_16_033-SR2"]


def toy(events=2000, seed=0):
    """Two disjoint bins, a region that overlaps both, and an independent one."""
    x, y = np.random.default_rng(seed).random((2, events))
    return np.column_stack([x < 0.2, x > 0.7, (x > 0.1) & (x < 0.8), y < 0.1])


def toy_weights(events=2000, seed=0):
    return np.random.default_rng(seed + 100).normal(1, 0.6, events).astype(np.float32)


def numpy_rho(table):
    with np.errstate(invalid="ignore"):
        return np.corrcoef(np.asarray(table) != 0, rowvar=False)


def same(a, b):
    np.testing.assert_allclose(a, b, rtol=0, atol=1e-9)


def madanalysis(table, names=NAMES):
    characters = np.full((len(table), 2 * len(names) + 1), ord(" "), np.uint8)
    characters[:, 1::2] = (np.asarray(table) != 0) + np.uint8(ord("0"))
    characters[:, -1] = ord("\n")
    return "#  " + " ".join(names) + "\n" + characters.tobytes().decode()


def delimited(columns, delimiter=","):
    rows = zip(*(np.asarray(values).tolist() for values in columns.values()), strict=True)
    return "".join(delimiter.join(map(str, row)) + "\n" for row in [columns, *rows])


def by_name(table, names=NAMES):
    return dict(zip(names, (np.asarray(table) * 1).T, strict=True))


def written(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def parquet(path, columns, **options):
    import pyarrow as pa
    import pyarrow.parquet as pq

    pq.write_table(pa.table(columns), path, **options)
    return path


def ntuple(path, columns, tree="ntuple"):
    import uproot

    with uproot.recreate(path) as file:
        file.mktree(tree, {name: values.dtype for name, values in columns.items()}).extend(columns)
    return path

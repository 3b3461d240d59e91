import numpy as np
import pandas as pd
import pytest
import rdata

from tagging.errors import InputError
from tagging.io.public.iccat import historical_fish, read_rdata


@pytest.mark.parametrize(("compression", "version"), [("gzip", 2), ("xz", 3), (None, 3)])
def test_reads_what_the_rdata_package_writes(tmp_path, compression, version):
    frame = pd.DataFrame(
        {
            "name": pd.array(["thon obèse", None, "x"], dtype="string[python]"),
            "kind": pd.Categorical(["b", "a", None]),
            "number": pd.array([1, None, -3], dtype="Int32"),
            "length": [1.5, np.nan, 0.0],
        },
        index=pd.RangeIndex(1, 4),
    )
    path = tmp_path / "fish.RData"
    rdata.write_rda(path, {"fish": frame}, compression=compression, format_version=version)
    wanted = frame.astype({"name": "string", "kind": "string", "number": "Int64"}).reset_index(
        drop=True
    )
    pd.testing.assert_frame_equal(read_rdata(path), wanted, check_dtype=False)


@pytest.mark.parametrize("content", [b"", b"a,b\n1,2\n", b"RDX2\nX\n\0\0", b"\x1f\x8b\x08"])
def test_other_files_are_refused_by_name(tmp_path, content):
    (tmp_path / "bad.RData").write_bytes(content)
    with pytest.raises(InputError, match=r"bad\.RData"):
        read_rdata(tmp_path / "bad.RData")


def test_a_public_file_reads_as_with_the_rdata_package(sources):
    def day(parts, _attributes):
        number = (parts["year"] + 1900) * 1000 + parts["yday"] + 1
        return pd.to_datetime(np.ma.filled(number, 0).astype(str), format="%Y%j", errors="coerce")

    path = sources / "aottp-recoveries.RData"
    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "POSIXlt": day}
    theirs = rdata.read_rda(path, constructor_dict=classes, default_encoding="latin1")["recoveries"]
    ours = read_rdata(path)
    assert list(ours) == list(theirs)
    for name in ours:
        assert ours[name].isna().tolist() == theirs[name].isna().tolist()
        assert ours[name].dropna().tolist() == theirs[name].dropna().tolist()


def test_every_historical_recovery_finds_its_release(sources):
    fish = historical_fish()
    assert (len(fish), fish.recovered.sum()) == (72_200, 11_289)
    assert fish.release_date.max().year <= 2014
    assert fish.days_at_liberty[~fish.recovered].isna().all()
    assert fish.days_at_liberty.min() == 0 and fish.release_length.min() > 0

"""One simulated study, as rows that can be written in any layout."""

import datetime

import numpy as np

START = datetime.date(2014, 3, 1)


def simulate(seed=1, size=90):
    """Tagged fish, each with the list of its captures; the first is its release."""
    rng = np.random.default_rng(seed)
    fish = []
    for number in range(size):
        day, length = int(rng.integers(0, 40)) * 17, round(rng.uniform(30, 60), 1)
        captures, species = [], ("pike", "perch")[rng.integers(2)]
        for visit in range(1 + (number % 3 == 0) + (number % 15 == 0)):
            captures.append(_capture(rng, f"K{4000 + number}", species, day, length, visit))
            gap = int(rng.integers(5, 400))
            day, length = day + gap, round(length + gap / 60, 1)
        fish.append(captures)
    return fish


def _capture(rng, tag, species, day, length, visit):
    date, again = START + datetime.timedelta(day), min(visit, 1)
    return {
        **{"tag": tag, "number": tag[1:], "species": species, "date": date, "day": day},
        **{"cm": length, "mm": round(10 * length), "years": round(day / 365.25, 4), "visit": visit},
        **{"lat": round(rng.uniform(40, 42), 3), "lon": round(rng.uniform(-70, -68), 3)},
        **{
            "small": rng.integers(1, 9),
            "noise": round(rng.uniform(0, 90), 2),
            "sex": "FM"[day % 2],
        },
        **{"minutes": round(rng.uniform(0, 59), 2), "expiry": date + datetime.timedelta(1_000)},
        **{"yn": "NY"[again], "code": "MR"[again], "event": ("Mark", "Recapture")[again]},
        "gear": ("rod", "net")[day % 2],
    }


def rows(fish, which):
    """The values for each row; those of a first and a second recapture start with r_ and s_."""
    if which in ("captures", "survey", "recaptures"):
        found = [each for captures in fish for each in captures[which == "recaptures" :]]
        untagged = [{**captures[0], "tag": "", "number": ""} for captures in fish[::2]]
        return sorted(found + untagged * (which == "survey"), key=lambda each: each["date"])
    found = []
    for first, *later in fish:
        row = {**first, "back": int(bool(later)), "times": len(later)}
        for prefix, each in zip("rs", later, strict=False):
            row |= {f"{prefix}_{key}": value for key, value in each.items()}
        if later:
            days = later[0]["day"] - first["day"]
            row |= {"days": days, "span": round(days / 365.25, 4)}
        if later or which == "fish":
            found.append(row)
    return found


class _Blank(dict):
    def __missing__(self, key):
        return _Nothing()


class _Nothing:
    def __format__(self, spec):
        return ""


def written(fish, which, layout):
    """CSV text. The layout is 'Header=value' for each column, the value being a format's field."""
    columns = [column.partition("=") for column in layout.split(",")]
    line = ",".join(v if "{" in v or not v else f"{{{v}}}" for _, _, v in columns)
    lines = [line.format_map(_Blank(row)) for row in rows(fish, which)]
    return "\n".join([",".join(header for header, _, _ in columns), *lines]) + "\n"

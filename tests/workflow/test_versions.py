from tagging.chapter import folder, provenance
from tagging.workflow.book import versions


def test_each_earlier_version_stays_reachable(tmp_path, monkeypatch):
    html = tmp_path / "html"
    for build, commit in enumerate(["aaa", "bbb", "bbb", "ccc"]):
        monkeypatch.setattr(provenance, "commit", lambda commit=commit: commit)
        rendered = tmp_path / str(build)
        rendered.mkdir()
        (rendered / "index.html").write_text(f"build {build}")
        links = (f'href="versions/{v["label"]}/index.html"' for v in versions.earlier(html))
        (rendered / "status.html").write_text("\n".join(links))
        versions.sign(rendered, "key", {})
        versions.keep_previous(html)
        folder.publish(rendered, html)

    def reached(place):
        links = (place / "status.html").read_text().splitlines()
        return {(place / link.split('"')[1]).read_text() for link in links}

    assert (html / "index.html").read_text() == "build 3"
    assert reached(html) == {"build 0", "build 2"}
    assert reached(next(html.glob("versions/*bbb"))) == {"build 0"}

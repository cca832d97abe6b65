import re
from pathlib import Path

import pytest
from catkin_pkg.package import parse_package

import fractal_search_planner
from fractal_search_planner import mission
from fractal_search_planner.mission.mission_file import MISSION_KEYS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", ["docs/planning.md", "docs/moving-target.md"])
def test_the_python_example_finds_something(page, capsys):
    exec(re.search(r"```python\n(.*?)```", text_of(page), re.DOTALL)[1], {})
    assert int(re.match(r"(\d+)%", capsys.readouterr().out)[1]) > 10


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", text_of(path), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[2:] if f"(docs/{page.name})" not in text_of("README.md")] == []


def test_the_manual_is_short():
    words = [text_of(page).replace("|", " ").split() for page in PAGES if page.name != "CHANGELOG.md"]
    assert sum(map(len, words)) < 20_000


def test_every_mission_key_and_exported_name_is_described():
    assert [key for key in MISSION_KEYS if f"`{key}`" not in text_of("docs/files.md")] == []
    assert [name for name in mission.__all__ if f"`{name}" not in text_of("docs/planning.md")] == []


def test_the_manifest_is_valid_and_names_every_ros_package_that_is_imported():
    package = parse_package(ROOT / "package.xml")
    assert package.version == fractal_search_planner.__version__
    assert f'version="{package.version}"' in text_of("setup.py")
    sources = "".join(text_of(path) for path in (ROOT / "fractal_search_planner" / "ros").rglob("*.py"))
    imported = set(re.findall(r"^ *from (\w+_(?:msgs|srvs|interfaces))\b", sources, re.MULTILINE))
    assert imported - {dependency.name for dependency in package.exec_depends} == {
        "vision_msgs",
        "rmf_lift_msgs",
    }  # optional

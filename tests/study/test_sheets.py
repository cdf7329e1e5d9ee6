import pytest

import napari_colorspaces as cs


@pytest.fixture
def imported(section, tmp_path):
    """Imports a table into a study of 001.png and s2.png, and gives what that then has."""
    study = cs.Study()
    study.add([cs.write(tmp_path / f"{name}.png", section()) for name in ("001", "s2")])

    def run(content):
        path = tmp_path / "list.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        run.notices = study.import_table(path)
        return [(image.name, image.group, image.pixel_size) for image in study]

    run.study = study
    return run


@pytest.mark.parametrize(
    "content",
    [
        "image,group,pixel_size\n001,Süd,0.25\ns2,Nord,2\n",
        "\ufeffName;Gruppe 2;Group;Pixel size (µm)\r\n1;x;Süd;0,25\r\n;;;\r\nS2 ;y;Nord;2\r\n",
        "sep=;\nMy study\n\nfile;group;µm/px\n001.png;Süd;,25\nC:\\x\\s2.png;Nord;2\n".encode(
            "cp1252"
        ),
        "group\timage\tpixel size [nm]\nSu\u0308d\t1.0\t250\nNord\ts2\t0.002 mm\n".encode("utf-16"),
        'image, group, pixel size\n, , (nm)\n"001", "Süd", 2.5E+02\ns2, Nord, 2000\n',
    ],
)
def test_a_table_is_read_as_spreadsheets_save_it(imported, content):
    assert imported(content) == [
        ("001", "Süd", pytest.approx(0.25)),
        ("s2", "Nord", pytest.approx(2)),
    ]
    assert imported.study["s2"].calibration.source == "the table list.csv"


def test_names_can_be_swapped_and_an_empty_cell_changes_nothing(imported):
    imported("image,group\n001,a\ns2,b\n")
    content = "file,name,group\n001.png,s2,\ns2.png,001,c\n"
    assert imported(content) == [("001", "c", None), ("s2", "a", None)]


def test_what_is_not_used_is_said(imported):
    imported("image,group,depth\n001,a,5\ns3,b,6\n")
    assert imported.notices == [
        "The study has no image for 's3' (line 3).",
        "The table says nothing of 's2'.",
        "These columns were not used: depth.",
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("image,group,pixel size\n001,a,1\ns2,b,0,25\n", "Line 3 has more cells"),
        ("image,group,pixel size\n001,a,1\ns2,b,#DIV/0!\n", "Line 3: '#DIV/0!'"),
        ('image,group,pixel size (nm)\n001,a,"1,250"\n', "may mark thousands"),
        ("image,group\n001,a\n1,b\n", "another group in line 2"),
        ("file,name,group\n001.png,S2,a\n", "Two images would be named"),
        ("001,a\ns2,b\n", "a row of headings"),
        (b"PK\3\4", "Save its sheet as CSV"),
    ],
)
def test_a_doubtful_table_is_refused_whole_with_its_cause(imported, content, cause):
    with pytest.raises(ValueError, match=cause):
        imported(content)
    assert {image.group for image in imported.study} == {""}

import numpy as np
import pytest

import napari_colorspaces as cs
from napari_colorspaces.layers.samples.folders import write_folder
from napari_colorspaces.layers.samples.tumor import tumor
from napari_colorspaces.study.folders import crossed_in, remove_for_good, study_beside
from napari_colorspaces.study.jobs import JOBS, job_of, job_recipe

PIXELS = np.zeros((8, 8, 3), np.uint8)


@pytest.mark.parametrize("job", JOBS)
def test_a_job_is_a_recipe_that_is_known_again_from_its_file(job, tmp_path):
    path = job_recipe(job).save(tmp_path / "job.yaml")
    assert job_of(cs.Recipe.load(path).steps) == job


@pytest.mark.parametrize("job", [name for name, job in JOBS.items() if job.extras])
def test_an_extra_step_can_be_taken_out_and_put_back(job):
    for key, extra in JOBS[job].extras.items():
        with_it, without = (job_recipe(job, **{key: wanted}).steps for wanted in (True, False))
        assert cs.Recipe(extra.removed(with_it)).steps == without
        assert cs.Recipe(extra.added(without)).steps == with_it


def test_a_setting_that_a_job_does_not_have_is_refused_with_those_that_it_has():
    with pytest.raises(TypeError, match="takes stains, stain, above, names, tissue, and not size"):
        job_recipe("Stained area", size=3)


def test_positive_cells_gives_the_drawn_index():
    image, nuclei, dab = tumor()
    study = cs.Study()
    study.add(cs.Picture(image[:300, :300]))
    study.recipe = job_recipe("positive cells")
    study.run()
    drawn = dab[np.unique(nuclei[:300, :300])[1:]] > 0
    assert next(iter(study)).main[1] == pytest.approx(drawn.mean(), abs=0.03)


def test_folders_in_a_folder_are_groups(tmp_path):
    for number, name in enumerate(("treated/x.png", "control/y.png")):
        (tmp_path / name).parent.mkdir()
        cs.write(tmp_path / name, PIXELS + number)
    for _ in range(2):
        groups = {image.name: image.group for image in study_beside([tmp_path])}
        assert groups == {"x": "treated", "y": "control"}


def test_a_folder_brings_new_images_but_none_that_was_removed(tmp_path):
    for number, name in enumerate("abc"):
        cs.write(tmp_path / f"{name}.png", PIXELS + number)
        study = study_beside([tmp_path])
        remove_for_good(study, [image for image in study if image.name == "a"])
    assert [image.name for image in study_beside([tmp_path])] == ["b", "c"]


def test_pictures_between_crossed_polars_are_views(tmp_path):
    study = study_beside([write_folder("crossed polars", tmp_path)])
    partner = crossed_in(study)
    study.recipe = job_recipe("modal analysis", crossed=(partner.pattern, partner.of))
    views = {image.name: [view.name for view in image.views()] for image in study}
    assert views == {"section_ppl": ["section_xpl"]}

"""In place of the uncertainty stage: take the set that was fitted, from the same wind, in another folder."""

import shutil
from pathlib import Path

from battopf.files.store import replacing
from battopf.stages.folder.outputs import STUDY_OUTPUTS, withdraw


def share_set(set_dir: Path, out_dir: Path) -> None:
    withdraw("uncertainty", out_dir)
    for name in STUDY_OUTPUTS["uncertainty"]:
        with replacing(out_dir / name) as scratch:
            shutil.copyfile(set_dir / name, scratch)

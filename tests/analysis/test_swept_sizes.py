import pytest
from support import command, study_command, write


@pytest.mark.parametrize(("other", "warns"), [("self_adjusting_lambda", True), ("ab", False)])
def test_swept_controllers_with_unequal_generations(other, warns, folder):
    study = 'runs = 5\n[problems.p]\ntype = "onemax"\nn = 50\n[algorithms.EA]\n[sweep]\n'
    write("s.toml", f'{study}controller = ["static", "{other}"]')
    for _, _, err in (command("check", "s.toml"), study_command("s.toml")):
        assert ("unequal numbers of offspring" in " ".join(err.split())) == warns

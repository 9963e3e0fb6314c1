from support import write

import evoctl
from evoctl.components import Evaluations, MaxCut


def test_a_study_object_follows_the_file_of_a_problem_object(folder):
    write("g.txt", "2 1\n1 2 5\n")
    problems = {"g": MaxCut(file="g.txt")}
    study = evoctl.Study(problems, {"a": "static"}, runs=1, termination=Evaluations(limit=20))
    for weight in (5, 9):
        write("g.txt", f"2 1\n1 2 {weight}\n")
        results = evoctl.run_study(study, "out", jobs=1, report=False)
        assert results.select()["best_fitness"].tolist() == [weight]

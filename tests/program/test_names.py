"""Names of any kind in every list, and columns by their names."""

import unittest

from harness import ProgramTest, slow, warns
from meshes import squares

CONDITIONS = "Boundary conditions/"
NAMES = ("a, b", "a: b", "a; b", '12" pipe', '"a"; (b', "all", "7")


def quoted(name):
    return '"' + name.replace('"', '""') + '"'


class Names(ProgramTest):
    def mesh_with(self, n=1, **renamed):
        text = squares(1, n)
        for old, new in renamed.items():
            text = text.replace(f'"{old}"', f'"{new}"')
        self.write("mesh.msh", text)
        self.write_rows("probes.csv", [(0.3, 0.4)])
        return "Mesh/File=mesh.msh", "Output/Probe file=probes.csv"

    @slow
    def test_a_side_of_any_name_takes_each_kind_of_entry(self):
        for name in NAMES:
            with self.subTest(name):
                common = (*self.mesh_with(left=name), "Functions/Source=2")
                self.solve(*common,
                           f"{CONDITIONS}Dirichlet={quoted(name)}: x < 0.5 ? 1 : 2; right: 0")
                self.assert_close(self.probed(), [0.7 + 0.21], 1e-9)
                self.solve(*common, f"{CONDITIONS}Dirichlet=right, {quoted(name)}: 0")
                self.assert_close(self.probed(), [0.21], 1e-9)
                self.solve(*common, f"{CONDITIONS}Periodic=right, {quoted(name)}",
                           f"{CONDITIONS}Dirichlet=bottom: 0")
                self.assert_close(self.probed(), [0.64], 1e-9)
                self.solve(*common, f"{CONDITIONS}Symmetry={quoted(name)}",
                           f"{CONDITIONS}Dirichlet=right: 0")
                self.assert_close(self.probed(), [0.91], 1e-9)
                self.solve(self.write("again.prm", (self.output / "parameters.prm").read_text()))
                self.assert_close(self.probed(), [0.91], 1e-9)

    @warns('Write "all" in quotes')
    def test_the_keyword_all_hides_a_side_with_a_note(self):
        self.solve(*self.mesh_with(4, left="all"), f"{CONDITIONS}Dirichlet=all: x*y")
        self.assert_close(self.probed(), [0.12], 1e-9)

    def test_points_of_any_name_are_supports(self):
        for name in NAMES[:5]:
            for more in ("", "; 0.5, 0"):
                self.solve(*self.mesh_with(4, corners=name), "Problem=plate",
                           f"Plate/Point supports={quoted(name)}{more}")

    def test_columns_and_labels_of_any_name(self):
        self.write("probes.csv", "id;Y (m);X (m)\n1;0,4;0,3\n")
        for name in NAMES[:5]:
            self.write("data.csv", f"x,y,{quoted(name)}\n" + "".join(
                f"{i / 9},{j / 9},{i / 9 + 2 * j / 9}\n" for i in range(10) for j in range(10)))
            self.solve("Problem=fit", "Fit/Data file=data.csv", f"Fit/Columns=x, y, {quoted(name)}",
                       "Fit/Smoothing=1", "Output/Probe file=probes.csv")
            self.assert_close(self.probed(), [1.1], 1e-9)
            self.write("outline.csv", f"side,y,x\n,0,0\n,0,2\n,1,2\n{quoted(name)},1,0\n")
            self.solve("Problem=immersed", "Immersed/Boundary file=outline.csv",
                       f"{CONDITIONS}Dirichlet={quoted(name)}: 0", "Functions/Source=2",
                       "Output/Probe file=probes.csv")
            self.assert_close(self.probed(), [1.11], 1e-8)


if __name__ == "__main__":
    unittest.main()

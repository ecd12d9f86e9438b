"""Outlines as GIS and CAD programs write them."""

import json
import math
import unittest

from harness import EXAMPLES, ProgramTest, warns
from meshes import polygon

SHELL = [[0, 0], [4, 0], [4, 4], [0, 4], [0, 0]]
HOLE = [[0, 2], [1, 1], [2, 2], [1, 3], [0, 2]]


def dxf(*entities):
    groups = [(999, "a drawing"), (0, "SECTION"), (2, "HEADER"), (0, "ENDSEC"), (0, "SECTION"),
              (2, "ENTITIES"), *(group for entity in entities for group in entity), (0, "ENDSEC"),
              (0, "EOF")]
    return "".join(f"{code:3}\r\n{value}\r\n" for code, value in groups)


def line(layer, *ends):
    return [(0, "LINE"), (8, layer), *zip((10, 20, 11, 21), ends)]


def arc(layer, *numbers):
    return [(0, "ARC" if len(numbers) > 3 else "CIRCLE"), (8, layer), *zip(
        (10, 20, 40, 50, 51), numbers)]


class Drawings(ProgramTest):
    def measure(self, name, text, *integrals, ranks=1):
        self.write(name, text)
        [run] = self.solve("Problem=immersed", f"Immersed/Boundary file={name}",
                           "Functions/Exact solution=x*y", "Output/Error grid=5",
                           "Results/Integrals=area = 1;" + ";".join(integrals), ranks=ranks)
        self.assertLess(run["l2_error"], 1e-7)
        return [own["value"] for key, own in run["results"].items() if "(" not in key]

    def refusal(self, name, text):
        self.write(name, text)
        done = self.start("Problem=immersed", f"Immersed/Boundary file={name}")
        self.assertEqual(done.returncode, 2)
        self.assertIn(name, done.stderr)
        return done.stderr

    def test_a_hole_may_touch_its_shell_in_each_format(self):
        feature = {
            "type": "Feature",
            "properties": {
                "name": "field"
            },
            "geometry": {
                "type": "MultiPolygon",
                "coordinates": [[SHELL, HOLE]]
            }
        }
        rings = ", ".join("({})".format(", ".join(f"{x} {y} 7" for x, y in ring))
                          for ring in (SHELL, HOLE))
        for name, text in (("o.json",
                            json.dumps({
                                "type": "FeatureCollection",
                                "features": [feature]
                            })), ("o.txt", f"SRID=3857;Polygon Z ({rings})\n"),
                           ("o.csv", f'id,WKT\n1,"MULTIPOLYGON ((\n{rings}))"\n')):
            self.assert_close(self.measure(name, text, "hole = 1: 1"), [14, 4 * math.sqrt(2)], 1e-5)

    def test_islands_may_touch_but_not_cross_or_share_a_side(self):
        square = "0,0\n1,0\n1,1\n0,1\n\n"
        self.assert_close(self.measure("o.csv", square + "1,1\n2,1\n2,2\n1,2\n"), [2], 1e-5)
        for other in ("1,0\n2,0\n2,1\n1,1\n", "1,1\n2,0.5\n0.5,0.5\n"):
            self.assertIn("crosses or touches", self.refusal("o.csv", square + other))

    @warns("a spike without width is dropped at")
    def test_spikes_are_dropped_wherever_they_stand(self):
        self.assert_close(
            self.measure("o.csv", "-1,0\n1,0\n1,1\n2,2\n3,3\n1,1\n0,1\n0,0\n", "rim = all: 1"),
            [1, 4], 1e-9)

    def test_arcs_stay_arcs_and_layers_are_sides(self):
        # The lines come in any order and direction, one twice, and an arc is mirrored.
        slot = [(0, "LWPOLYLINE"), (8, "slot"), (90, 2), (70, 1), (10, -0.3), (20, 0), (42, 1),
                (10, 0.3), (20, 0)]
        text = dxf(line("long", 0, 1, 2, 1), arc("ends", 0, 0, 1, 90, 270), [(0, "TEXT"),
                                                                             (1, "EOF")],
                   line("long", 0, -1, 2, -1), [*arc("ends", -2, 0, 1, 90, 270), (230, -1)],
                   line("long", 2, -1, 0, -1), arc("pipe", 2, 0, 0.4), slot)
        self.assert_close(
            self.measure("o.dxf", text, "a = ends: 1", "b = pipe: 1", "c = slot: 1", ranks=2),
            [4 + math.pi * (1 - 0.16 - 0.045), 2 * math.pi, 0.8 * math.pi, 0.6 + 0.3 * math.pi],
            1e-8)

    def test_mistakes_are_named_with_their_place(self):
        self.assertIn("open at (1, 1)",
                      self.refusal("o.dxf", dxf(line(0, 0, 0, 1, 0), line(0, 1, 0, 1, 1))))
        self.assertIn("line 13: a SPLINE", self.refusal("o.dxf", dxf([(0, "SPLINE")])))
        self.assertIn(
            "line 2",
            self.refusal("o.geojson", '{"type": "Polygon",\n"coordinates": [[[0, 0] [1, 0]]]}'))
        self.assertIn("lacks a coordinate",
                      self.refusal("o.wkt", "POLYGON ((0 0, 1, 1 1, 0 1, 0 0))"))

    def test_the_shaft_of_the_manual(self):
        results = self.solve(EXAMPLES / "shaft.prm")[-1]["results"]
        keyway = 6 * math.sqrt(364) + 400 * math.asin(0.3) - 180
        self.assertAlmostEqual(sum(results[f"reaction({n})"]["value"] for n in ("shaft", "keyway")),
                               2 * (400 * math.pi - keyway), delta=1e-6)
        self.assertLess(results["J"]["error"], 1e-4 * results["J"]["value"])
        self.assertTrue(results["max(stress)"]["unbounded"])

    @warns("Mesh/Chords = curve")
    def test_chords_are_a_polygon_or_a_curve(self):
        self.write("m.msh", polygon(24, 2))
        self.write_rows("o.csv", [(math.cos(math.pi * k / 12), math.sin(math.pi * k / 12))
                                  for k in range(24)])
        self.expected_warnings += ("too coarse", )
        for domain in (("Mesh/File=m.msh", "Mesh/Refinements=1"), ("Immersed/Boundary file=o.csv",
                                                                   "Mesh/Subdivisions=16")):
            plate = ("Problem=plate", "Functions/Source=64",
                     "Boundary conditions/Simply supported=all: 0", *domain)
            [run] = self.solve(*plate, "Mesh/Chords=curve")
            self.assertEqual(self.done.stderr, "")
            self.assertAlmostEqual(run["results"]["max(u)"]["value"], 5.3 / 1.3, delta=4e-3)
            self.solve(*plate)
            self.assertIn("Mesh/Chords = curve", self.done.stderr)
        self.seen_warnings.discard("too coarse")


if __name__ == "__main__":
    unittest.main()

"""Seeded problems with known answers, on which the error bars are judged.

As a script it runs them all, or those whose names match its argument, and prints how they fare."""

import csv
import json
import math
import random
import re
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from harness import PROGRAM
from meshes import gmsh_text, polygon, squares

PI = math.pi
DISC = "Immersed/Boundary curves=cos(2*pi*t); sin(2*pi*t)"


@dataclass
class Case:
    settings: list
    exponents: tuple
    files: dict = field(default_factory=dict)
    results: dict = field(default_factory=dict)
    # Each a place, and the value of each field there.
    probes: list = field(default_factory=list)
    eigenvalues: list = field(default_factory=list)
    name: str = ""
    accuracy: float = 0


def simpson(function, a, b, n=2000):
    return (b - a) / (3 * n) * sum(
        (1 if k in (0, n) else 4 if k % 2 else 2) * function(a + (b - a) * k / n)
        for k in range(n + 1))


def bessel_zero(order):
    def bessel(x):
        return sum(
            (-x * x / 4)**k / math.factorial(k) / math.gamma(k + order + 1) for k in range(40))

    low, high = 2, order + 3.2
    for _ in range(60):
        low, high = ((low + high) / 2, high) if bessel((low + high) / 2) > 0 \
            else (low, (low + high) / 2)
    return low


def outline(points, sides=None):
    return "x,y,side\n" + "".join(f"{x!r},{y!r},{side}\n"
                                  for (x, y), side in zip(points, sides or ["rim"] * len(points)))


def within(rng, least, most, angle=2 * PI):
    r, t = rng.uniform(least, most), rng.uniform(0.05, 0.95) * angle
    return r * math.cos(t), r * math.sin(t)


def disc(case, immersed, problem="immersed", **mesh):
    """The unit disc, whose side is 0 or rim."""
    if immersed:
        case.settings += [f"Problem={problem}", DISC]
    else:
        case.settings += [f"Problem={problem.replace('immersed', 'poisson')}", "Mesh/File=m.msh"]
        case.files["m.msh"] = polygon(6, 6 if mesh else 4, is_round=True, **mesh)
    return case


def rectangle(case, rng, a, b, immersed, problem="immersed"):
    """Turns it, and gives the new place of a point."""
    angle = rng.uniform(0, 1.5)

    def place(x, y):
        return (3 + x * math.cos(angle) - y * math.sin(angle),
                x * math.sin(angle) + y * math.cos(angle))

    if immersed:
        case.files["o.csv"] = outline([place(*p) for p in ((0, 0), (a, 0), (a, b), (0, b))])
        case.settings += [f"Problem={problem}", "Immersed/Boundary file=o.csv"]
    else:
        case.files["m.msh"] = squares(1, rng.choice((2, 3, 5)), lambda x, y: place(a * x, b * y),
                                      has_wall=False)
        case.settings += [f"Problem={problem.replace('immersed', 'poisson')}", "Mesh/File=m.msh"]
    return place


def wedge(case, angle, immersed, problem="immersed"):
    """A fan of five triangles round the origin. Its straight sides are legs."""
    rim = [(math.cos(angle * k / 5), math.sin(angle * k / 5)) for k in range(6)]
    if immersed:
        case.files["o.csv"] = outline([(0, 0), *rim], ["legs", *["rim"] * 5, "legs"])
        case.settings += [f"Problem={problem}", "Immersed/Boundary file=o.csv"]
    else:
        case.files["m.msh"] = gmsh_text([(0, 0), *rim], [(0, k, k + 1) for k in range(1, 6)], {
            "legs": [(0, 1), (6, 0)],
            "rim": [(k, k + 1) for k in range(1, 6)]
        })
        case.settings += [f"Problem={problem.replace('immersed', 'poisson')}", "Mesh/File=m.msh"]


def smooth(rng, immersed):
    a, b, c = rng.uniform(1, 9), rng.uniform(1, 9), rng.uniform(0, 3)
    u = f"2 + sin({a}*x + {c})*cos({b}*y)"
    case = Case([
        f"Functions/Source={a * a + b * b}*({u} - 2)", f"Boundary conditions/Dirichlet=all: {u}",
        "Results/Integrals=J = u"
    ], (3, 7))
    case.probes = [(p, [2 + math.sin(a * p[0] + c) * math.cos(b * p[1])])
                   for p in [(rng.uniform(0.1, 0.7), rng.uniform(0.1, 0.7)) for _ in range(3)]]
    if immersed:
        k = math.hypot(a, b)
        bessel = simpson(lambda t: math.cos(t - k * math.sin(t)), 0, PI) / PI
        case.results["J"] = 2 * PI + 2 * PI * math.sin(c) * bessel / k
        return disc(case, True)
    mean = (math.cos(c) - math.cos(a + c)) / a
    case.results = {
        "J": 2 + mean * math.sin(b) / b,
        "reaction(left)": a * math.cos(c) * math.sin(b) / b,
        "reaction(top)": mean * b * math.sin(b)
    }
    return case


def corner(rng, immersed, angle=None):
    angle = angle or rng.uniform(1.2, 1.85) * PI
    power = PI / angle
    turn = f"(atan2(y, x) + if(atan2(y, x) < {(angle - 2 * PI) / 2 - 1e-12}, 2*pi, 0))"
    case = Case([
        f"Boundary conditions/Dirichlet=legs: 0; rim: (x^2 + y^2)^{power / 2}"
        f"*sin({power}*{turn})", "Results/Integrals=J = u"
    ], (2, 5))
    wedge(case, angle, immersed)
    step = angle / 5
    case.results["J"] = sum(
        simpson(
            lambda t: (math.cos(step / 2) / math.cos(t))**(power + 2) /
            (power + 2) * math.sin(power * (t + (k + 0.5) * step)), -step / 2, step / 2)
        for k in range(5))
    case.probes = [(p,
                    [math.hypot(*p)**power * math.sin(power * (math.atan2(p[1], p[0]) % (2 * PI)))])
                   for p in (within(rng, 0.02, 0.1, angle), within(rng, 0.1, 0.7, angle))]
    return case


def slit(rng, immersed):
    return corner(rng, immersed, 1.97 * PI if immersed else 2 * PI)


def well(rng, immersed):
    """A point, or a narrow bell, in a disc."""
    source, width = within(rng, 0.1, 0.5), rng.choice((0, 0.003, 0.02))
    bell = f"exp(-((x - {source[0]})^2 + (y - {source[1]})^2)/{width}^2)/(pi*{width}^2)"
    case = Case([
        f"Functions/Source={bell}"
        if width else f"Functions/Point sources={source[0]}, {source[1]}, 1",
        "Boundary conditions/Dirichlet=all: 0", "Results/Integrals=J = u"
    ], (2, 5))
    z = complex(*source)
    case.results["J"] = (1 - abs(z)**2 - width**2) / 4
    case.probes = [
        (p, [math.log(abs((1 - z.conjugate() * complex(*p)) / (complex(*p) - z))) / (2 * PI)])
        for p in (within(rng, 0.65, 0.9), within(rng, 0.65, 0.9))
    ]
    return disc(case, immersed)


def hole(rng, _):
    radius = 10**rng.uniform(-3, -0.03)
    case = Case([
        "Problem=immersed", f"{DISC} @ {radius}*cos(2*pi*t); {radius}*sin(2*pi*t)",
        "Boundary conditions/Dirichlet=0: 0; 1: 1"
    ], (2, 5))
    case.results["reaction(0)"] = -2 * PI / math.log(radius)
    case.probes = [(p, [math.log(math.hypot(*p)) / math.log(radius)])
                   for p in [within(rng, radius**0.8, radius**0.2)]]
    return case


def thin(rng, immersed):
    """The torsion of a strip."""
    b = 10**rng.uniform(-1.6, -0.5)
    case = Case(
        ["Functions/Source=1", "Boundary conditions/Dirichlet=all: 0", "Results/Integrals=J = u"],
        (2, 5))
    place = rectangle(case, rng, 1, b, immersed)
    odd = range(1, 4001, 2)
    case.results["J"] = b**3 / 12 * (
        1 - 192 * b / PI**5 * sum(math.tanh(n * PI / (2 * b)) / n**5 for n in odd))
    x, y = b * rng.uniform(0.1, 1), b * rng.uniform(0.2, 0.8)
    case.probes = [(place(x, y), [
        y * (b - y) / 2 - 4 * b * b / PI**3 * sum(
            math.sin(n * PI * y / b) / n**3 * (math.exp(-n * PI * x / b) + math.exp(-n * PI *
                                                                                    (1 - x) / b)) /
            (1 + math.exp(-n * PI / b)) for n in odd)
    ])]
    return case


def material(rng, _):
    """A round core in a uniform field."""
    k = 10**rng.uniform(-4, 4)
    share = (1 - k) / (1 + k) / 4
    case = Case([
        f"Functions/Conductivity=core: {k}; all: 1",
        f"Boundary conditions/Dirichlet=all: {1 + share}*x", "Results/Integrals=J = core: u_x"
    ], (3, 6))
    case.results["J"] = 2 / (1 + k) * PI / 4
    inner, outer = within(rng, 0.2, 0.45, 1), within(rng, 0.55, 0.9, 1)
    case.probes = [(inner, [2 / (1 + k) * inner[0]]),
                   (outer, [outer[0] * (1 + share / math.hypot(*outer)**2)])]
    return disc(case, False, has_core=True)


def navier(rng, immersed):
    """A force on a supported rectangle, by Levy's series."""
    b, x, y = rng.uniform(0.5, 1), rng.uniform(0.2, 0.8), rng.uniform(0.25, 0.75)
    case = Case(["Boundary conditions/Simply supported=all: 0"], (2, 5))
    place = rectangle(case, rng, 1, b, immersed, "plate")
    case.settings.append("Plate/Point loads={}, {}, 1".format(*place(x, b * y)))

    def deflection(p, q):
        def images(k, d):
            return sum((1 + k * abs(d + 2 * j * b)) * math.exp(-k * abs(d + 2 * j * b))
                       for j in range(-15, 16))

        return sum(
            math.sin(n * PI * x) * math.sin(n * PI * p) / (2 * (n * PI)**3) *
            (images(n * PI, q - b * y) - images(n * PI, q + b * y)) for n in range(1, 6000))

    case.probes = [(place(*p), [deflection(*p)])
                   for p in ((x, b * y), (rng.uniform(0.2, 0.8), b / 2))]
    return case


def round_plate(rng, immersed):
    nu, supported = rng.uniform(0, 0.45), rng.random() < 0.5
    factor = (5 + nu) / (1 + nu) if supported else 1
    case = Case([
        "Functions/Source=64", f"Plate/Poisson ratio={nu}", "Results/Integrals=J = w",
        f"Boundary conditions/{'Simply supported' if supported else 'Clamped'}=all: 0"
    ], (3, 6))
    case.results = {"J": PI * (factor / 2 - 1 / 6), "max(u)": factor}
    case.probes = [(p, [(1 - math.hypot(*p)**2) * (factor - math.hypot(*p)**2)])
                   for p in [within(rng, 0.2, 0.9)]]
    return disc(case, immersed, "plate")


def modes(rng, immersed):
    b, problem = rng.uniform(0.3, 1), rng.choice(("membrane", "vibration"))
    kind = "Dirichlet" if problem == "membrane" else "Simply supported"
    case = Case([f"Boundary conditions/{kind}=all: 0", "Eigenvalues/Count=4"], (3, 6))
    rectangle(case, rng, 1, b, immersed, problem)
    case.eigenvalues = sorted((PI**2 * (m * m + n * n / b**2))**(1 if problem == "membrane" else 2)
                              for m in range(1, 6) for n in range(1, 6))[:4]
    return case


def sector_mode(rng, _):
    angle = rng.uniform(1.15, 1.9) * PI
    rows = [(0, 0, 0), (1, 0, math.tan(angle / 4)), (math.cos(angle), math.sin(angle), 0)]
    drawing = "0\nSECTION\n2\nENTITIES\n0\nLWPOLYLINE\n70\n1\n" + "".join(
        "10\n{!r}\n20\n{!r}\n42\n{!r}\n".format(*row) for row in rows) + "0\nENDSEC\n0\nEOF\n"
    return Case(["Problem=membrane", "Immersed/Boundary file=o.dxf", "Eigenvalues/Count=1"], (2, 6),
                {"o.dxf": drawing}, eigenvalues=[bessel_zero(PI / angle)**2])


def liouville(rng, immersed):
    b = rng.uniform(0.1, 0.8)
    case = Case([
        f"Equation/Energy=(u_x^2 + u_y^2)/2 - {8 * b / (1 + b)**2}*exp(u)",
        "Boundary conditions/Dirichlet=all: 0"
    ], (3, 6))
    case.results = {
        "max(u)": 2 * math.log(1 + b),
        f"reaction({'0' if immersed else 'rim'})": 8 * PI * b / (1 + b)
    }
    case.probes = [(p, [2 * math.log((1 + b) / (1 + b * math.hypot(*p)**2))])
                   for p in [within(rng, 0.2, 0.9)]]
    return disc(case, immersed, "equation")


def kirchhoff(rng, immersed):
    """The conductivity is exp(u), at a re-entrant corner."""
    angle, size = rng.uniform(1.3, 1.7) * PI, rng.uniform(1, 5)
    power = PI / angle
    turn = f"(atan2(y, x) + if(atan2(y, x) < {(angle - 2 * PI) / 2}, 2*pi, 0))"
    case = Case([
        "Equation/Weak form=exp(u)*(u_x*test(u_x) + u_y*test(u_y))",
        f"Boundary conditions/Dirichlet=legs: 0; rim: log(1 + {size}*(x^2 + y^2)^{power / 2}"
        f"*sin({power}*{turn}))"
    ], (2, 4))
    wedge(case, angle, immersed, "equation")
    case.probes = [(p, [
        math.log(1 + size * math.hypot(*p)**power * math.sin(power * (math.atan2(p[1], p[0]) %
                                                                      (2 * PI))))
    ]) for p in [within(rng, 0.05, 0.7, angle)]]
    return case


def rubber(rng, immersed):
    """The gradient of a harmonic function needs no force, whatever Poisson's ratio."""
    nu, k = 0.5 - 10**rng.uniform(-4, -2), rng.uniform(1, 3)
    case = Case([
        "Equation/Fields=u, v",
        f"Equation/Energy={nu / (1 - 2 * nu)}*(u_x + v_y)^2 + u_x^2 + v_y^2 + (u_y + v_x)^2/2",
        f"Boundary conditions/Dirichlet=all: u = exp({k}*x)*cos({k}*y), "
        f"v = -exp({k}*x)*sin({k}*y)", "Results/Integrals=J = u"
    ], (2, 3))
    case.results["J"] = PI
    case.probes = [
        (p, [math.exp(k * p[0]) * math.cos(k * p[1]), -math.exp(k * p[0]) * math.sin(k * p[1])])
        for p in [within(rng, 0.2, 0.8)]
    ]
    return disc(case, immersed, "equation")


FAMILIES = (smooth, corner, slit, well, hole, thin, material, navier, round_plate, modes,
            sector_mode, liouville, kirchhoff, rubber)


def cases(count=8):
    """So many of each family, meshed and immersed in turn."""
    for family in FAMILIES:
        for seed in range(count):
            rng = random.Random(f"{family.__name__} {seed}")
            case = family(rng, seed % 2 == 1)
            case.name = f"{family.__name__}-{seed}"
            case.accuracy = 10**-rng.uniform(*case.exponents)
            yield case


def run(case, *settings):
    """The last run, and for each known answer its name, that answer, the error and the bar."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, text in {
                **case.files, "p.csv": "".join(f"{x!r},{y!r}\n" for (x, y), _ in case.probes)
        }.items():
            (folder / name).write_text(text)
        settings = [
            *case.settings, "Output/Fields=false", *settings,
            *(["Output/Probe file=p.csv"] if case.probes else [])
        ]
        done = subprocess.run([PROGRAM, *(f"--set={s}" for s in settings)], cwd=folder, text=True,
                              capture_output=True, check=False)
        assert done.returncode == 0, f"{case.name}: {done.stderr}"
        summary = json.loads((folder / "output/summary.json").read_text())
        last = {
            **summary["runs"][-1], "wall": summary["wall_seconds"],
            "cycles": len(summary["runs"])
        }
        rows = [(name, value, last["results"][name]["value"], last["results"][name].get("error"))
                for name, value in case.results.items()]
        rows += zip("1234", case.eigenvalues, last.get("eigenvalues", ()),
                    last.get("eigenvalue_errors", [None] * 4))
        if case.probes:
            with open(folder / "output/fields-clough-tocher.csv", newline="") as file:
                rows += [(f"{name} at {k}", value, float(row[name]),
                          float(row.get(f"{name}_error", "nan")))
                         for k, (row, (_,
                                       values)) in enumerate(zip(csv.DictReader(file), case.probes))
                         for name, value in zip("uv", values)]
    return last, [(name, known, abs(found - known), bar) for name, known, found, bar in rows]


def judged(case):
    return run(case, f"Results/Accuracy={case.accuracy}", "Mesh/Maximum unknowns=200000")


def plain(case):
    """Without an accuracy: the largest relative error, and the run's warnings. A probe near zero is
    judged against a fiftieth of the field."""
    last, rows = run(case)
    size = max((abs(own["value"]) for name, own in last.get("results", {}).items()
                if name in ("max(u)", "min(u)") and not own.get("unbounded")), default=0)
    errors = [error / max(abs(known), size / 50 * (" at " in name))
              for name, known, error, _ in rows]
    return max(errors), last.get("warnings", [])


def main():
    chosen = [case for case in cases() if len(sys.argv) < 2 or re.search(sys.argv[1], case.name)]
    shares = []
    with ThreadPoolExecutor(2) as pool:
        runs = zip(chosen, pool.map(judged, chosen), pool.map(plain, chosen))
        for case, (last, rows), (plain_error, warned) in runs:
            own = [error / bar for _, _, error, bar in rows]
            shares += own
            print(f"{case.name:14} {case.accuracy:.0e} {last['cycles']:3} cycles",
                  f"{last['unknowns']:7} unknowns {last['wall']:5.1f} s; error/bar",
                  *(f"{share:.2g}" for share in own), f"; without: {plain_error:.1e}",
                  "warned" if warned else "", *last.get("warnings", []), flush=True)
    print(f"{len(shares)} results: {sum(share <= 1 for share in shares) / len(shares):.1%} within",
          f"their bars, at most {max(shares):.2f} bars off;",
          f"median bar {1 / statistics.median(shares):.1f} errors")


if __name__ == "__main__":
    main()

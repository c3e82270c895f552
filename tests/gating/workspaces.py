"""Small files of gates, spelled as their vendors spell them."""

from xml.sax.saxutils import quoteattr

import numpy as np

from misty._io.fcs.write import write_fcs

NAMESPACES = " ".join(
    f'xmlns:{prefix}="http://www.isac-net.org/std/Gating-ML/v2.0/{name}"'
    for prefix, name in [
        ("gating", "gating"),
        ("transforms", "transformations"),
        ("data-type", "datatypes"),
    ]
)
LINEAR = 'linear minRange="0" maxRange="256" gain="1"'


def tube(path, keywords=None, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    write_fcs(path, np.column_stack(list(columns.values())), list(columns), keywords=keywords)
    return path


def dimension(channel, low=None, high=None, extra=""):
    pairs = [("min", low), ("max", high)]
    limits = " ".join(f'gating:{key}="{value}"' for key, value in pairs if value is not None)
    named = f"<data-type:fcs-dimension data-type:name={quoteattr(channel)}/>"
    return f"<gating:dimension {limits} {extra}>{named}</gating:dimension>"


def vertices(points):
    value = '<gating:coordinate data-type:value="{}"/>'.format
    return "".join(f"<gating:vertex>{value(x)}{value(y)}</gating:vertex>" for x, y in points)


def box(*limits, kind="RectangleGate", extra=""):
    return f"<gating:{kind} {extra}>{''.join(dimension(*one) for one in limits)}</gating:{kind}>"


def polygon(x, y, points, extra=""):
    inner = dimension(x) + dimension(y) + vertices(points)
    return f"<gating:PolygonGate {extra}>{inner}</gating:PolygonGate>"


def ellipse(x, y, foci, edge):
    points = (
        f"<gating:foci>{vertices(foci)}</gating:foci><gating:edge>{vertices(edge)}</gating:edge>"
    )
    return f"<gating:EllipsoidGate>{dimension(x)}{dimension(y)}{points}</gating:EllipsoidGate>"


def population(name, shape, *children, count=-1):
    below = f"<Subpopulations>{''.join(children)}</Subpopulations>"
    opening = f'<Population name={quoteattr(name)} count="{count}">'
    return f"{opening}<Gate>{shape}</Gate>{below}</Population>"


def boolean(tag, name, inputs, *children):
    named = "".join(f"<Dependent name={quoteattr(one)}/>" for one in inputs)
    below = f"<Subpopulations>{''.join(children)}</Subpopulations>"
    return f"<{tag} name={quoteattr(name)}><Dependents>{named}</Dependents>{below}</{tag}>"


def spillover(names, rows, name="Edited"):
    entry = '<transforms:coefficient data-type:parameter="{}" transforms:value="{}"/>'.format
    body = "".join(
        f'<transforms:spillover data-type:parameter="{source}">'
        f"{''.join(map(entry, names, row))}</transforms:spillover>"
        for source, row in zip(names, rows, strict=True)
    )
    return (
        f'<transforms:spilloverMatrix prefix="Comp-" suffix="" name="{name}">{body}'
        "</transforms:spilloverMatrix>"
    )


def sample(file, *gates, matrix="", scales=None, keywords=None, events=0):
    transforms = "".join(
        f'<transforms:{scale}><data-type:parameter data-type:name="{channel}"/>'
        f"</transforms:{scale.split()[0]}>"
        for channel, scale in (scales or {"X": LINEAR, "Y": LINEAR}).items()
    )
    words = "".join(f'<Keyword name="{k}" value="{v}"/>' for k, v in (keywords or {}).items())
    return (
        f'<Sample><DataSet uri="file:/data/{file}" sampleID="{file}"/>{matrix}'
        f"<Transformations>{transforms}</Transformations><Keywords>{words}</Keywords>"
        f'<SampleNode name="{file.split("/")[-1]}" count="{events}">'
        f"<Subpopulations>{''.join(gates)}</Subpopulations></SampleNode></Sample>"
    )


def group(name, files, *gates):
    members = "".join(f'<SampleRef sampleID="{file}"/>' for file in files)
    return (
        f'<GroupNode name="{name}"><Subpopulations>{"".join(gates)}</Subpopulations>'
        f"<Group><SampleRefs>{members}</SampleRefs></Group></GroupNode>"
    )


def workspace(*samples, groups=()):
    return (
        f'<Workspace flowJoVersion="10.8.1" {NAMESPACES}><Groups>{"".join(groups)}</Groups>'
        f"<SampleList>{''.join(samples)}</SampleList></Workspace>"
    )


def gatingml(*elements):
    return f"<gating:Gating-ML {NAMESPACES}>{''.join(elements)}</gating:Gating-ML>"


def cytobank_gate(identity, number, limit, file=""):
    info = f"<gate_id>{number}</gate_id><fcs_file_filename>{file}</fcs_file_filename>"
    return (
        f'<gating:RectangleGate gating:id="{identity}"><data-type:custom_info><cytobank>{info}'
        f"</cytobank></data-type:custom_info>{dimension(*limit)}</gating:RectangleGate>"
    )


def cytobank_population(name, *gates):
    references = "".join(f'<gating:gateReference gating:ref="{gate}"/>' for gate in gates)
    info = f"<cytobank><name>{name}</name><gate_set_id>1</gate_set_id></cytobank>"
    return (
        f'<gating:BooleanGate gating:id="GateSet_{name}"><data-type:custom_info>{info}'
        f"</data-type:custom_info><gating:and>{references}</gating:and></gating:BooleanGate>"
    )


def diva_gate(name, kind, body):
    return (
        f'<gate fullname="All Events\\{name}" type="{kind}_Classifier">'
        f"<parent>All Events</parent>{body}</gate>"
    )


def diva_region(kind, points):
    listed = "".join(f'<point x="{x}" y="{y}"/>' for x, y in points)
    return f'<region xparm="X" yparm="Y" type="{kind}_REGION"><points>{listed}</points></region>'


def diva(*gates):
    return (
        '<bdfacs version="Version 8.0"><experiment><specimen name="S"><tube name="T">'
        f"<data_filename>a.fcs</data_filename><gates>{''.join(gates)}</gates>"
        "</tube></specimen></experiment></bdfacs>"
    )


TRIANGLE = [(10, 10), (100, 10), (10, 100)]
EVERY_SHAPE = workspace(
    sample(
        "a.fcs",
        population(
            "Cells",
            polygon("X", "Y", [(10, 10), (240, 20), (120, 110), (230, 240), (15, 200)]),
            population("High", box(("Comp-X", 60, None), ("Comp-Y", 20, 200))),
            population(
                "Round", ellipse("X", "Y", [(60, 60), (90, 100)], [(51, 48), (99, 112)] * 2)
            ),
            population("Outside", polygon("X", "Y", TRIANGLE, 'eventsInside="0"')),
            population("Curly", box(("X", 80, None), ("Y", None, 80), kind="CurlyQuad")),
            boolean("OrNode", "Either", ["Cells/High", "Cells/Round"]),
            boolean("NotNode", "Neither", ["Cells/Either"]),
        ),
        matrix=spillover("XY", [(1, 0.1), (0.2, 1)]),
        scales={"X": LINEAR, "Y": 'biex maxRange="256" neg="0" width="-10" pos="2"'},
    )
)
CYTOBANK = gatingml(
    cytobank_gate("G1", 1, ("X", 10)),
    cytobank_gate("G1a", 1, ("X", 25), file="a.fcs"),
    cytobank_gate("G2", 2, ("Y", 10)),
    cytobank_gate("G3", 3, ("Y", None, 25)),
    cytobank_population("Both", "G2", "G1", "G3"),
    cytobank_population("Cells", "G1", "G1"),
)
DIVA = diva(
    diva_gate("P1", "Region", diva_region("INTERVAL", [(10240, 0), (30720, 0)])),
    diva_gate("P2", "Region", diva_region("POLYGON", [(0, 0), (22000, 0), (22000, 9e4), (0, 9e4)])),
    diva_gate("Both", "AND", "<input>All Events\\P1</input><input>All Events\\P2</input>"),
    diva_gate("Rest", "RestOf", "<input>All Events\\P1</input><input>All Events\\P2</input>"),
)

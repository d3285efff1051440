import numpy as np
import pytest
import trimesh

from posepipe import InputError
from posepipe.io.parts.meshes import load_mesh

PRODUCT = """#1=APPLICATION_CONTEXT('');#2=PRODUCT_CONTEXT('',#1,'');#3=PRODUCT('a','a','',(#2));
#4=PRODUCT_DEFINITION_FORMATION('','',#3);#5=PRODUCT_DEFINITION_CONTEXT('',#1,'design');
#6=PRODUCT_DEFINITION('','',#4,#5);#7=PRODUCT_DEFINITION_SHAPE('','',#6);
#8=(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.));#9=(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.));
#10=(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNIT_ASSIGNED_CONTEXT((#8,#9))REPRESENTATION_CONTEXT('',''));
#11=FACETED_BREP('',#14);#12=FACETED_BREP_SHAPE_REPRESENTATION('',(#11),#10);
#13=SHAPE_DEFINITION_REPRESENTATION(#7,#12);
"""


def as_step(shape):
    lines = [f"#{100 + i}=CARTESIAN_POINT('',({x:f},{y:f},{z:f}));" for i, (x, y, z) in enumerate(shape.vertices)]
    numbers = range(1000, 1000 + 10 * len(shape.faces), 10)
    for n, (a, b, c), (x, y, z) in zip(numbers, shape.faces + 100, shape.face_normals, strict=True):
        lines.append(f"#{n + 1}=POLY_LOOP('',(#{a},#{b},#{c}));#{n + 2}=FACE_OUTER_BOUND('',#{n + 1},.T.);")
        lines.append(f"#{n + 3}=DIRECTION('',({x:f},{y:f},{z:f}));#{n + 4}=AXIS2_PLACEMENT_3D('',#{a},#{n + 3},$);")
        lines.append(f"#{n + 5}=PLANE('',#{n + 4});#{n}=FACE_SURFACE('',(#{n + 2}),#{n + 5},.T.);")
    lines.append(f"#14=CLOSED_SHELL('',({','.join(f'#{n}' for n in numbers)}));")
    header = "FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));"
    body = PRODUCT + "\n".join(lines)
    return f"ISO-10303-21;\nHEADER;\n{header}\nENDSEC;\nDATA;\n{body}\nENDSEC;\nEND-ISO-10303-21;\n"


def test_step_comes_in_millimetres_and_in_its_own_frame(tmp_path):
    pytest.importorskip("cascadio")
    text, file = as_step(trimesh.creation.box(bounds=[(1, 2, 3), (11, 22, 43)])), tmp_path / "box.STEP"
    file.write_text(text)
    vertices = load_mesh(file).vertices
    assert np.allclose([vertices.min(axis=0), vertices.max(axis=0)], [(1, 2, 3), (11, 22, 43)], atol=1e-4)
    file.write_text(text[:900])
    with pytest.raises(InputError, match="not a whole STEP file"):
        load_mesh(file)

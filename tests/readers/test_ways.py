"""Each way in which a table holds a hierarchy, as many libraries and people write it."""

import json
from random import Random

import pyarrow as pa
import pytest

import forebear
from hierarchy_helpers import CONVENTIONS, as_csv, forest, named_edges, rows_of, true_edges
from reader_helpers import edges, read, refusal


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_with_no_parent_column_and_no_flag(convention, notices):
    random = Random(convention)
    for count, roots in (8, 1), (60, 3):
        nodes = forest(random, count, roots)
        rows = rows_of(nodes, convention, parents=False)
        assert named_edges(read(as_csv(rows), "t.csv")) == true_edges(nodes)
        random.shuffle(rows)
        assert named_edges(read(as_csv(rows, delimiter="\t"))) == true_edges(nodes)
    assert named_edges(read(json.dumps(rows))) == true_edges(nodes)
    assert named_edges(forebear.read(pa.Table.from_pylist(rows))) == true_edges(nodes)
    assert "warning" not in notices.text


def spelled(tree):
    """As "a b<a": each id, and its parent's."""
    return " ".join(f"{id}<{parent}" if parent else id for id, parent in edges(tree).items())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("id,path\n1,/\n2,/1/\n3,/1/1/\n4,/1/1.1/\n5,/-1/", "1 2<1 3<2 4<2 5<1"),
        ("id,OrganizationNode\n1,NULL\n2,/1/\n3,/1/1/\n4,/2/", "1 2<1 3<2 4<1"),
        ("id,node\n1,0x\n2,0x58\n3,0x5AC0\n4,0x68\n5,0x5AD6", "1 2<1 3<2 4<1 5<3"),
        ("id,path,numchild\n1,1,2\n2,10001,0\n3,10002,0\n4,2,0", "1 2<1 3<1 4"),
        ("id,ancestry\n1,\n2,1.0\n3,1.0", "1 2<1 3<1"),
        ("id,name,lft,rgt\n1,a,1,4\n2,b,2,3\nTotal,,3,7", "1 2<1"),
        ("wbs,hours\n1,5\n1.1,3\n1.2,2\nTotal,10", "1 1.1<1 1.2<1"),
        ('_id,path\nBooks,\nCode,",Books,"\nSQL,",Books,Code,"', "Books Code<Books SQL<Code"),
        ("id,name,path\n1,A/V,A/V\n2,TV,A/V/TV\n3,Hi,A/V/TV/Hi\n4,X,X", "1 2<1 3<2 4"),
        ("Code,Title\n1,A\n1.1,B\n1.2,C\n1.10,E\n2,D", "1 1.1<1 1.2<1 1.10<1 2"),
        ("code,title\n01,A\n0101,B\n010121,C\n0102,D", "01 0101<01 010121<0101 0102<01"),
        ("Account,Sum\nAssets:Bank,1\nAssets:A/R,2", "Assets:Bank<Assets Assets:A/R<Assets Assets"),
        ("9606\ta;b;c\n562\ta;d;e\n2\ta;d", "9606<a;b 562<2 2<a a;b<a a"),
        ("id,lft,rgt\n1,10,100\n2,20,50\n3,30,40\n4,60,70", "1 2<1 3<2 4<1"),
        ("id,lft,rgt\n1,0,3\n2,1,2\n3,2,2\n4,3,3", "1 2<1 3<2 4<1"),
        ("ancestor,descendant\nA,B\nA,C\nB,C", "B<A C<B A"),
        ("parent_id,child_id,depth\n1,1,0\n2,2,0\n3,3,0\n1,2,1\n2,3,1\n1,3,2", "1 2<1 3<2"),
        ("id,ancestor_id,descendant_id,level\n7,1,1,1\n8,2,2,1\n9,1,2,2", "1 2<1"),
        ("Level 1,Level 2,Level 3\nA,,\n,B,\n,,C\n,D,", "A A > B<A A > B > C<A > B A > D<A"),
        ("L1,L2,L3\nA,N/A,N/A\nA,NA,n/a", "A A > NA<A"),
        ("Level,Part\n1,A\n.2,B\n..3,S\n.2,C\n..3,S", "0 1<0 2<1 3<0 4<3"),
        ("Name,Depth\nA,0\nB,1\nC,2\nD,1\nE,0", "A B<A C<B D<A E"),
        ("1 Garden\n1.1 Tools\n2 Kitchen", "1 1.1<1 2"),
        ("g1: A\ng2: A > B/C\ng3: A > B/C > D", "g1 g2<g1 g3<g2"),
        ("Red Wine > Dry\nWhite Wine", "Red Wine Red Wine > Dry<Red Wine White Wine"),
        ("A:B (x/y)\nA:C", "A A:B (x/y)<A A:C<A"),
        ("k__A|p__B\nk__A|p__C", "k__A k__A|p__B<k__A k__A|p__C<k__A"),
        ("Chef;Name;Ort\nA;B;x\nA;C;y\nB;D;z\nB;E;w\n;A;v", "B<A C<A D<B E<B A"),
    ],
)
def test_other_layouts(text, expected):
    assert spelled(read(text + "\n")) == expected


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("id,x\n1,a~b\n2,a\n3,a~b~c", {"path": "x"}),
        ("id,x\n1,a+b\n2,a\n3,a+b+c", {"path": "x", "step": "+"}),
        ("id,x\n1,aabb\n2,aa\n3,aabbcc", {"path": "2", "step": "2"}),
        ("id,x,y,t\n1,20,50,1\n2,10,60,1\n3,30,40,1", {"left": "x", "right": "y", "tree_id": "t"}),
        ("x,y\n2,1\n2,3\n1,3", {"ancestor": "x", "id": "y"}),
        ("id,z,x,y\n1,,a,b\n2,,a,\n3,c,a,b", {"levels": "x,y,z"}),
        ("id,x\n2,5\n1,6\n3,7", {"depth": "x"}),
        ("id,parent,path\n1,,2/1\n2,1,2\n3,1,2/1/3", {"path": "path"}),
    ],
)
def test_flags_settle_doubt(text, options):
    assert edges(read(text + "\n", **options)) == {"2": None, "1": "2", "3": "1"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,path\n1,1\n2,1/2\n4,1/3/4\n5,1/2/5", "line 4: orphan: 'path' is '1/3/4'"),
        ("id,path\n1,0001\n2,00010001\n3,00010001", "line 4: 'path' is '00010001', as it is on"),
        ("id,path\n1,0001\n1,00010001", "line 3: id '1' is repeated"),
        ("id,lft,rgt\n1,1,4\n2,2,5\n3,6,7", "line 3: 'rgt' is '5', outside the 1 to 4"),
        ("id,lft,rgt\n1,1,4\n2,2,3\n3,1,4\n4,2,3", "line 4: 'lft' is '1'"),
        ("ancestor,descendant\nA,C\nB,C", "several parents"),
        ("ancestor,descendant\nA,B\nB,C", "no row pairs 'A' with its descendant 'C'"),
        ("parent,child\nA,B\nA,C\nB,C", "several parents"),
        ("id,parents\n1,\n2,\n3,1;2\n4,1", "several parents"),
        ("Level,Part\n0,A\n1,B\n3,C\n1,D", "line 4: orphan: 'Level' is '3'"),
        ("id,name,level\n1,a,1\n2,b,1\n3,c,2\n4,d,2\n5,e,3", "cannot tell which"),
        ("id,left,right\n1,2,3\n2,4,5\n3,,\n4,,\n5,,", "cannot tell which"),
        ("g1 : A\ng2 : A > B\ng3 : A > B > C\nstray", "line 4, column 1: this line has no id"),
    ],
    ids=lambda value: value[:30],
)
def test_no_tree_is_made_of_a_broken_or_doubtful_table(text, cause):
    assert cause in refusal(text + "\n")


def test_rows_that_repeat_a_path_are_not_nodes(notices):
    assert spelled(read("id,lineage\n1,a;b\n2,a;b\n3,a;c\n")) == "a;b<a a;c<a a"
    assert "3 rows hold only 2 different paths" in notices.text


def test_large_tables_are_put_to_the_exact_test_in_any_order():
    count = 3000
    paths = ["1"]
    for node in range(2, count + 1):
        paths.append(f"{paths[node // 3 - 1 if node > 2 else 0]}.{node}")
    rows = Random(0).sample(list(enumerate(paths, 1)), count)
    tree = read("id,kette\n" + "".join(f"{id},{path}\n" for id, path in rows))
    assert edges(tree) == {"1": None, "2": "1"} | {str(n): str(n // 3) for n in range(3, count + 1)}

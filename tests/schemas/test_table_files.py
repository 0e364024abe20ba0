import pytest
from openpyxl import Workbook

from pfail_schemas.errors import StudyError
from pfail_schemas.reading import StudySource

VARIABLES = "name,dist,mean,cov\na,normal,1.125,0.07\nb,gumbel,2,250%\nc,normal,3,0.1\n"
MATRIX = ",a,b,c\na,1,0.3,0\nb,0.3,1,-0.2\nc,0,-0.2,1\n"
WRITTEN_OUT = """\
variables:
  a: {dist: normal, mean: 1.125, cov: 0.07}
  b: {dist: gumbel, mean: 2, cov: 250%}
  c: {dist: normal, mean: 3, cov: 0.1}
correlation: [[a, b, 0.3], [b, c, -0.2]]
limit_state: a
"""
CLEAN = StudySource.from_text(WRITTEN_OUT).parse()


@pytest.fixture
def parse(tmp_path):
    def parse(variables=VARIABLES, matrix=MATRIX):
        first, second = save(variables, tmp_path / "table"), save(matrix, tmp_path / "matrix")
        (tmp_path / "study.yaml").write_text(f"variables: {first}\ncorrelation: {second}\nlimit_state: a")
        return StudySource.from_path(tmp_path / "study.yaml").parse()

    return parse


def save(table, stem):
    path = stem.with_suffix(".xlsx" if isinstance(table, Workbook) else ".csv")
    if isinstance(table, Workbook):
        table.save(path)
    else:
        path.write_bytes(table if isinstance(table, bytes) else table.encode())
    return path.name


def workbook(*rows):
    book = Workbook()
    book.active.append(["A cover sheet"])
    book.active = book.create_sheet("Data")
    for row in rows:
        book.active.append(row)
    return book


@pytest.mark.parametrize(
    "matrix",
    [
        MATRIX,
        "Träger 4\r\n\r\nρ;a;b;c\r\na;1\r\nb;0,3;1\r\n;;;\r\nc;0;−0,2;1\r\n".encode("utf-16"),
        ",a,b,c\na,1\nb,0.3,1\nc,0,-0.2,1",
        "\t\ta\tb\tc\n\ta\t1\t30%\t-\n\tb\t\t1\t-0.2\n\tc\t\t\t1",
        "Name,A,B,Remarks\nB,0.3,,measured\nC,,-0.2,",
        ",a,b\nb,0.3\nc,,-0.2",
        "a,b,c\n1,0.3,0\n0.3,1,-0.2\n0,-0.2,1",
        ",a,b,c\nc,0,-0.2,1\na,1,0.3,0\nb,0.3,1,-0.2",
    ],
)
def test_tables_give_the_study_that_is_written_out(parse, matrix):
    assert parse(matrix=matrix) == CLEAN


def test_workbooks_do_too(parse):
    variables = workbook(
        ["Bridge 4"],
        [],
        ["Name", "Distribution", "Mean", "CoV (%)"],
        ["a", "Normal", 1.125, 7],
        [],
        ["b", "Gumbel", 2, 2.5],
        ["c", "Normal", "3,0", 10],
    )
    variables.active["D6"].number_format = "0%"
    assert parse(variables, workbook([None, *"abc"], ["a", 1], ["b", 0.3, 1], ["c", 0, -0.2, 1])) == CLEAN


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("b,0.3", "b,0.4", "line 3: The matrix is not symmetric: a with b is 0.4 here, and 0.3 on line 2"),
        ("b,0.3", "b,0", "line 3: The matrix is not symmetric"),
        ("0.3,1,", "0.3,4,", "line 3: The diagonal has 4"),
        ("c,0,", "cc,0,", "line 4: There is no variable 'cc'. Did you mean 'c'?"),
        (",a,", ",z,", "line 1: There is no variable 'z'"),
        ("c,0,", "b,0,", "line 4: 'b' has two rows"),
        ("0.3", "0,3", "line 2: This row has more cells"),
        ("0.3", "1.3", "line 2: A correlation lies strictly between"),
    ],
)
def test_a_fault_in_the_matrix_names_its_file_and_line(parse, old, new, message):
    with pytest.raises(StudyError) as caught:
        parse(matrix=MATRIX.replace(old, new))
    [fault] = caught.value.faults
    assert fault.line == 2
    assert fault.message.startswith(f"matrix.csv, {message}")


@pytest.mark.parametrize(("cov", "message"), [("7", "A cov of 7"), ("-1", "This must be above 0")])
def test_so_does_one_in_the_variables(parse, cov, message):
    with pytest.raises(StudyError, match=f"^line 1: variables.c.cov: table.csv, line 4: {message}"):
        parse(VARIABLES.replace("0.1\n", cov))


def test_an_accent_may_be_a_character_of_its_own(parse):
    assert "ä" in parse(VARIABLES + "a\u0308,normal,1,0.1").variables


def test_a_formula_without_a_saved_value_is_no_empty_cell(parse):
    with pytest.raises(StudyError, match=r"matrix.xlsx, line 3: The formula '=3/10' has no saved value"):
        parse(matrix=workbook([None, "a", "b"], ["a", 1], ["b", "=3/10", 1]))


def test_two_sheets_that_fit_are_refused(parse):
    book = workbook([None, "a", "b"], ["b", 0.3, 1])
    book.copy_worksheet(book.active)
    with pytest.raises(StudyError, match="'Data' and 'Data Copy'"):
        parse(matrix=book)


def test_a_broken_workbook_is_refused(parse):
    with pytest.raises(StudyError, match="Save it again"):
        parse(b"PK\3\4")


def test_a_body_never_opens_a_table(tmp_path):
    (tmp_path / "table.csv").write_text(VARIABLES)
    source = StudySource.from_text(f"variables: {tmp_path / 'table.csv'}\nlimit_state: a")
    with pytest.raises(StudyError, match=r"line 1: variables: The server opens no file.*pfail submit"):
        source.parse()
    assert source.with_tables().parse().variables == CLEAN.variables

import pytest

from pfail_schemas.errors import StudyError
from pfail_schemas.tables.variables import read_variables

CLEAN = {
    "fy": {"dist": "lognormal", "mean": 355.5, "cov": 0.07, "unit": "MPa"},
    "σ": {"dist": "gumbel_min", "mean": -1.125, "std": 1e11},
}


@pytest.mark.parametrize(
    "text",
    [
        "name,dist,mean,std,cov,unit\nfy,lognormal,355.5,,0.07,MPa\nσ,gumbel_min,-1.125,1e11,,\n",
        '\ufeffName,Dist,Mean,SD,CoV,Unit\rfy,LogNormal,"355,5",,7%,MPa\rσ,Gumbel min,"-1,125",1E+11,,',
        "Bridge 4, rev. B;;\r\n\r\nVariable;Distribution;Mean;Std. dev.;COV (%);Units;Notes\r\n"
        'fy;Log-normal;355,5;;7;MPa;"a;\r\nb"\r\n;;;;;;\r\nσ;GUMBEL_MIN;−1,125;1,0D+11;-;;\r\n',
        "\tname\tdist\tmean\tstd\tcov\tunit\n\tfy\tlognormal\t355.5\t\t7 %\tMPa\n\tσ\tgumbel_min\t-1.125\t1e11",
    ],
)
def test_every_way_of_saving_gives_the_clean_table(text):
    assert read_variables(text) == CLEAN


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("x\tnormal\t1\t2", None, "No row has the headings"),
        ("name;dist;mean", 1, "Nothing follows"),
        ("name,dist,mean,std\nx,normal,1,5,2", 2, "5 cells for 4 headings"),
        ("name,dist,mean,std,unit\nx,normal,1,5,2,m", 2, "decimals with a point"),
        ("name\tdist\tmean\nx\tnormal\t20,000", 2, "Write 20000 for thousands, or 20,0000 for decimals"),
        ("name,dist,mean,std,unit\nx,normal,5,1,2", 2, "decimal comma has split"),
        ("name;dist;mean;std\nx;normal;20.000;1,5", 2, "thousands or decimals"),
        ("name\tdist\tmean\tstd\nx\tnormal\t20,000\t1.5", 2, "thousands or decimals"),
        ("name;dist;mean;std\nx;normal;2.5;1,5", 2, "other cells a point"),
        ("name;dist;mean\nx;normal;1.234,5", 2, "not a number"),
        ("name;dist;mean\nx;normal;nan", 2, "not a number"),
        ("name;dist;mean\nx;normal;1e999", 2, "too large"),
        ("name;dist;cov\n\nx;normal;7", 3, "Write 7% or 700%"),
        ("name;dist;std\nx;normal;7%", 2, "under cov"),
        ("name;dist;std %\nx;normal;7", 1, "Only cov"),
        ("name;dist;maen\nx;normal;7", 1, "Did you mean 'mean'"),
        ("name;dist;sd;std\nx;normal;7;7", 1, "Two columns"),
        ("name;dist;;std\nx;normal;7;7", 1, "Column 3 has no heading"),
        ("name;dist\nx;normal;7", 2, "more cells"),
        ("name;dist\nx;normal\nx;beta", 3, "earlier row"),
        ("name;dist\n;normal", 2, "no name"),
        ("name;dist\nx;weibul", 2, "Did you mean 'weibull'"),
        ('name;dist;unit\nx;normal;"m\ny;normal;m', 2, "quotation marks"),
    ],
)
def test_what_is_in_doubt_is_refused_with_its_cause(text, line, cause):
    with pytest.raises(StudyError) as refusal:
        read_variables(text)
    [fault] = refusal.value.faults
    assert cause in fault.message
    assert fault.line == line

from pfail_services.cluster.admission import Admission, Applicant


def test_a_newcomer_gets_the_next_free_slot():
    admission, first, newcomer = Admission(), Applicant("team", "first"), Applicant("team", "newcomer")
    admission.resize(2)
    assert [admission.admit(first) for _ in range(3)] == [True, True, False]
    assert not admission.admit(newcomer)
    assert not newcomer.wake.is_set()

    admission.release(first)
    assert newcomer.wake.is_set()
    assert not admission.admit(first)
    assert admission.admit(newcomer)


def test_a_study_that_leaves_the_line_holds_up_nobody():
    admission, gone, staying = Admission(), Applicant("team", "gone"), Applicant("team", "staying")
    assert not admission.admit(gone)
    admission.resize(1)
    assert not admission.admit(staying)
    admission.withdraw(gone)
    assert admission.admit(staying)

"""A call in a forked copy of the test, where CBC may crash."""

import multiprocessing


def isolated(function, *args, **keywords):
    """Its result; a crash there is an error here."""

    def call():
        try:
            theirs.send((True, function(*args, **keywords)))
        except Exception as error:
            theirs.send((False, error))

    ours, theirs = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=call)
    child.start()
    theirs.close()
    try:
        has_returned, content = ours.recv()
    except EOFError:
        child.join()
        raise AssertionError(f"the child ended with the exit code {child.exitcode}") from None
    finally:
        child.kill()
        child.join()
    if not has_returned:
        raise content
    return content

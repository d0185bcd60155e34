"""The program ``bayesalt``, which is also ``python -m bayesalt``."""

from bayesalt.common.process import collect_rarely, quick_exit, use_one_blas_thread


def program() -> None:
    """Run a command in a process that does nothing else."""
    collect_rarely()
    use_one_blas_thread()
    with quick_exit():
        from bayesalt.cli.main import main  # not sooner, since NumPy starts its threads as it is imported

        main()


if __name__ == "__main__":
    program()

"""Take a mistaken input or result out of use, without deleting it."""

from datetime import date

from netsir.errors import InputError
from netsir.store.folder import Store
from netsir.store.ledger import Ledger
from netsir.store.results import all_runs
from netsir.store.writer import publish_and_prune, writing


def withdraw(store: Store, publication: int | None, as_of: date | None, wait: float) -> str:
    """Move a publication and all loaded after it, or the results from a date on, to `withdrawn`.

    A publication stores only its changes to those loaded before, so the later ones must go too.
    """
    with writing(store, wait):
        loaded = sorted(Ledger.of(store).publications, key=lambda entry: -entry.number)
        if publication is not None and publication not in (entry.number for entry in loaded):
            raise InputError(f"There is no publication {publication}. `input_files` lists them.")
        inputs = [entry for entry in loaded if publication and entry.number >= publication]
        numbers = {entry.number for entry in inputs}
        runs = [
            run
            for run in all_runs(store)
            if numbers.intersection(run.publications)
            or (as_of and (run.as_of or date.min) >= as_of)
        ]
        if not inputs and not runs:
            raise InputError(f"No result is as of {as_of} or later.")
        target = store.root / "withdrawn" / store.next_name("withdrawn")
        for folder in (*(run.folder for run in runs), *(entry.folder for entry in inputs)):
            store.commit(folder, target / folder.relative_to(store.root))
        store.report.unlink(missing_ok=True)
        publish_and_prune(store)
    return f"Moved {len(inputs)} publication(s) and {len(runs)} run(s) to {target}."

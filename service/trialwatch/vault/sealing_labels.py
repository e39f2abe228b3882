"""The label (AES-GCM associated data) of each encrypted column, for work on all a trial's rows."""

from trialwatch.store.tables import (
    Alert,
    CodeBatch,
    Finding,
    ProtocolFile,
    RecordedAction,
    ReportFile,
    TrialScopedRow,
)


def sealed_columns(row: TrialScopedRow) -> dict[str, str]:
    """Return the label of each column of an append-only row that holds a ciphertext."""
    match row:
        case Finding() | RecordedAction() if row.sealed:
            return {"sealed": f"{row.kind}:{row.number}"}
        case CodeBatch():
            return {"sealed": f"codes:{row.number}"}
        case Alert() if row.sealed_notices:
            return {"sealed_notices": f"alert:{row.occasion}"}
        case ReportFile(side="closed"):
            return {"content": f"report:{row.report}"}
        case ProtocolFile():
            return {
                "sealed_recipients": f"recipients:{row.number}",
                "sealed_file": f"protocol:{row.number}",
            }
    return {}

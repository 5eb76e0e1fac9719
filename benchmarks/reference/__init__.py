"""What the benchmarks and the tests share: studies with known answers, synthetic wind, and a peer's grid."""

from pathlib import Path

STUDIES = Path(__file__).with_name("studies")

import sys
from pathlib import Path

from battopf.stages.paper_table import paper_table

paper_table([Path(summary).parent for summary in sys.argv[2:]], Path(sys.argv[1]))

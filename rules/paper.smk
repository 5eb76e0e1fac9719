import json

from battopf.stages.paper_table import PUBLISHED
from battopf.workflow.code import code_of


rule paper_table:
    """The paper's table of the Polish runs, beside ours."""
    localrule: True
    input:
        summaries=expand("results/polish_paper_T{periods}/summary.json", periods=PUBLISHED),
        script=script("paper_table"),
    output:
        "results/paper_table.md",
    params:
        code=lambda wildcards: json.dumps(code_of("paper_table"), sort_keys=True),
    log:
        "results/paper_table.log",
    benchmark:
        "results/paper_table.tsv"
    resources:
        mem_mb=800,
        runtime=5,
    conda:
        "shell.yaml"
    message:
        "{rule}"
    shell:
        '"$BATTOPF_PYTHON" -P {input.script:q} {output:q} {input.summaries:q} 2>&1 | tee {log:q}'

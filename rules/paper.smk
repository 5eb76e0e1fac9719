from battopf.stages.paper_table import PUBLISHED


rule paper_table:
    """The paper's table of the Polish runs, beside ours. It has no stamp, so its code is an input."""
    localrule: True
    input:
        summaries=expand("results/polish_paper_T{periods}/summary.json", periods=PUBLISHED),
        script=script("paper_table"),
        code=modules_of("paper_table"),
    output:
        "results/paper_table.md",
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

rule report:
    """Build a study's tables, figures, and HTML and PDF reports."""
    input:
        metrics="results/{study}/metrics.parquet",
        histories="results/{study}/histories.parquet",
    output:
        [report(path, category="{study}") for path in report_files("{study}")],
    log:
        "logs/report/{study}.log",
    conda:
        "../envs/fmo.yaml"
    threads: 1
    priority: study_priority
    resources:
        mem_mb=lambda wildcards: costs.report_memory_mb(STUDIES[wildcards.study]),
        runtime=30,
    params:
        launcher=launcher,
        job=lambda wildcards: report_arguments(wildcards.study, f"reports/{wildcards.study}", RUNS),
    shell:
        "{params.launcher} report {params.job:q} > {log:q} 2>&1"

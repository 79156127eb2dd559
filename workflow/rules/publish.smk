rule publish:
    """Copy the study to results/published and reports/published.

    Those files are no rule's output, so Snakemake never deletes them or solves to renew them.
    """
    input:
        study_files(ORDER[-1].name),
    log:
        "logs/publish.log",
    localrule: True
    conda:
        "../envs/fmo.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=15,
    params:
        launcher=launcher,
        job=arguments(study=ORDER[-1].name),
    shell:
        "{params.launcher} publish {params.job:q} 2>&1 | tee {log:q}"


rule rebuild:
    """Build reports/rebuilt from the published metrics, without solving."""
    input:
        metrics="results/published/metrics.parquet",
        histories="results/published/histories.parquet",
    output:
        report_files("rebuilt"),
    log:
        "logs/rebuild.log",
    conda:
        "../envs/fmo.yaml"
    threads: 1
    resources:
        mem_mb=1500,
        runtime=30,
    params:
        launcher=launcher,
        job=report_arguments("published", "reports/rebuilt", runs=None),
    shell:
        "{params.launcher} report {params.job:q} > {log:q} 2>&1"

# This keeps each solution out of sight, and apart from your own variables.
def keep_solutions_apart(shell):
    from html import escape

    from IPython.display import HTML, display

    names = shell.user_ns
    others = dict(names)  # the solutions' variables, or yours while one runs

    def swap():
        held = dict(names)
        names.clear()
        names.update(others)
        others.clear()
        others.update(held)

    def before(cell):
        if cell.raw_cell.startswith("# Solution\n"):
            swap()
            code = escape(cell.raw_cell)
            display(HTML(f'<pre class="solution">{code}</pre>'))

    def after(result):
        if result and result.info.raw_cell.startswith("# Solution\n"):
            swap()

    for event, hook in getattr(shell, "solution_hooks", {}).items():
        shell.events.unregister(event, hook)  # of an earlier run of this cell
    shell.solution_hooks = {"pre_run_cell": before, "post_run_cell": after}
    for event, hook in shell.solution_hooks.items():
        shell.events.register(event, hook)

    # A folded solution shows its code and output only while it is open above.
    style = """<style>
    .jp-Cell:not(:has(details.solution[open]))
    + .jp-CodeCell:has(pre.solution):has(.jp-InputPlaceholder)
    .jp-Cell-outputWrapper:not(:has([data-mime-type$="stderr"])),
    .jp-CodeCell:not(:has(.jp-InputPlaceholder))
    .jp-OutputArea-child:has(pre.solution) {display: none}
    </style>"""
    display(HTML(style))


keep_solutions_apart(get_ipython())  # noqa: F821

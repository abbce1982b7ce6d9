"""The desk: today's plan and what-ifs in a browser, as a thin front over `sohopy.plan`.

`server.py` listens, `guards.py` refuses foreign requests, and `app.py` has the routes. `files.py` keeps the case up to
date, and `desk.py` plans. `form.py` turns a page's address into a `question.py`, `answer.py` finds the plans that it
asks for, and `page.py` shows them.
"""

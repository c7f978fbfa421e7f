<worksheet><sheetData>
<row r="1"><c r="A1" t="str"><v>unit</v></c><c r="B1" t="str"><v>max_mw</v></c><c r="C1" t="str"><v>on</v></c></row>
<row r="2"><c r="A2" t="e"><v>#N/A</v></c><c r="B2"><v>1.234</v></c><c r="C2" t="b"><v>1</v></c></row>
<row r="3"><c r="A3" t="d"><v>2024-01-01T01:00:00</v></c><c r="B3"><f>B2*2</f></c></row>
</sheetData><mergeCells><mergeCell ref="C2:C3"/></mergeCells></worksheet>

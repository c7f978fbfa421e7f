<office:document-content><table:table table:name="Units"><table:table-row>
<table:table-cell office:value-type="string" office:string-value="time"/>
<table:table-cell office:value-type="string" office:string-value="value"/>
</table:table-row><table:table-row table:number-rows-repeated="2">
<table:table-cell office:value-type="time" office:time-value="PT13H00M00S"/>
<table:table-cell table:formula="of:=1+1" office:value-type="float" office:value="2"/>
</table:table-row></table:table></office:document-content>

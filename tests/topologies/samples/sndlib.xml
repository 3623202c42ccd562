<network xmlns="http://sndlib.zib.de/network" version="1.0"><networkStructure>
<nodes><node id="a"><coordinates><x>8.5</x><y>47.4</y></coordinates></node><node id="b"/><node id="Zürich"/></nodes><links>
<link id="L1"><source>a</source><target>b</target><routingCost>1.5</routingCost></link>
<link id="L2"><source>b</source><target>Zürich</target><routingCost>2</routingCost></link>
<link id="L3"><source>Zürich</source><target>a</target><routingCost>4</routingCost></link></links></networkStructure>
<demands><demand id="D1"><source>a</source><target>Zürich</target><demandValue> 7.5 </demandValue></demand></demands></network>

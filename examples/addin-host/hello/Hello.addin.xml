<Addin namespace="Demo" id="Hello" version="1.0" name="Hello" description="Greets at start-up.">
  <Runtime>
    <Import assembly="Hello.dll"/>
  </Runtime>
  <Dependencies>
    <Addin id="Host" version="1.0"/>
  </Dependencies>
  <Extension path="/Demo/Commands">
    <Command id="Hello" type="Hello"/>
  </Extension>
</Addin>

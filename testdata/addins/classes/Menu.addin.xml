<ExtensionModel>
  <Extension path="/Paint/Menu">
    <Entry id="Edit"><Entry id="Undo"/></Entry>
  </Extension>
</ExtensionModel>

using Verso.Abstractions;

[VersoExtension]
public class Hello : IMagicCommand
{
    public string ExtensionId => "hello";
    public string Name => "Hello";
    public string Version => "1.0.0";

    public void Run() => System.Console.WriteLine(Greetings.For("host"));
}

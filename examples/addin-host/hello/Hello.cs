using System;

public class Hello : ICommand
{
	public void Run ()
	{
		Console.WriteLine ("Hello from an add-in");
	}
}
